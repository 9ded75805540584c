"""Those who are told of events. None of them ever makes a camera wait."""
