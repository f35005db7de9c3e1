"""What people look at: the terminal table, the dashboard and the report."""
