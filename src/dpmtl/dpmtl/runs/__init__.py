"""What a run leaves behind: its record, its figures, their wording, and its folder."""
