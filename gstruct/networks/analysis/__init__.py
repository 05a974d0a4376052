"""Tables, comparisons and plots of any estimated network."""
