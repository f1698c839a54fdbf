"""The tables of a report, each as tidy data and in the layout of a paper."""
