"""The parts of the page. Each shows some of the tab's workspace, and follows it as it changes."""
