"""What several test files share: writers of sample products, and readers of results."""
