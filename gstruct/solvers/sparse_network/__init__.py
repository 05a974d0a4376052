"""The graphical lasso for one large network, at a cost that follows its edges."""
