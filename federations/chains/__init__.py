"""The resolver: fetching in the background, judging from what was fetched, and the doctor."""
