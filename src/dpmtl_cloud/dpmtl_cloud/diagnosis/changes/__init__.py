"""Changes that remove a cause. Each covers all findings of its kind, with some room to spare."""
