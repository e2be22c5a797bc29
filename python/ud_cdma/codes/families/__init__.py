"""How each family of codes is built and recognised."""
