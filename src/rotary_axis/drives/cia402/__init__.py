"""A CiA 402 servo drive on CANopen, through SocketCAN or a serial slcan adapter."""
