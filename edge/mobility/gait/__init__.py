"""Walking: heel strikes, bouts and their measures. docs/reference/measures.md defines each measure."""
