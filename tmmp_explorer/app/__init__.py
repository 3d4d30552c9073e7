"""The explorer. Imports run one way: server, explorer, shell, pages, visit, widgets."""
