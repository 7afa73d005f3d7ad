"""The cortical mapping panel and its views."""
