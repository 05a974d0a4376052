"""The single, group and fused graphical lasso."""
