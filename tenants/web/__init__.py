"""What every package's pages and APIs share."""
