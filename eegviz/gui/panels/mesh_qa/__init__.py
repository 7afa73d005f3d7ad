"""The Mesh QA workspace."""
