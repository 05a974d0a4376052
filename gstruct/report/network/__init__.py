"""Tables and plots of graphs."""
