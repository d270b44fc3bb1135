"""What follows a search: the conditions that clash, what each costs, and how few moves will do."""
