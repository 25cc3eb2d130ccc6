"""Programs: reading, planning, running and recording them."""
