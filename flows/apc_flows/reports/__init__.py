"""What users are shown: a build's report.html and layout.png, and the tables and plots of `apc simulate`."""
