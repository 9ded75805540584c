"""What surrounds the work: menus, commands, dialogs and messages."""
