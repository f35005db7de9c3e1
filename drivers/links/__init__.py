"""Bytes and deadlines: TCP, serial, Prologix and VISA."""
