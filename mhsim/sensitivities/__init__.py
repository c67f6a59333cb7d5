"""Greeks: each one is a sum of values in nearby scenarios, which pricing then estimates."""
