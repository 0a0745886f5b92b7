"""The Lagrangean relaxation of flow conservation, solved by the volume algorithm."""
