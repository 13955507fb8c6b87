"""What a sensor on the wrist or hand measures: tremor, repeated movements and which task is being done."""
