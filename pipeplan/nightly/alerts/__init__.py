"""Tell people of failed nights and urgent work, through Apprise."""
