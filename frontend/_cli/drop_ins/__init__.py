"""The commands that answer to other tools' names, and follow their syntax."""
