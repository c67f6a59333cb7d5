"""From term sheets to prices: the plan, the loop that spends the error budget, and results."""
