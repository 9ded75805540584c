"""What lies under the picture: the plots and the transport."""
