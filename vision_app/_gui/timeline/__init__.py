"""What lies under the picture: the transport, the plots, the events and the seek bar."""
