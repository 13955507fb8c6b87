"""The pocket-phone study of Abujrida et al. 2020. See docs/reference/studies.md."""
