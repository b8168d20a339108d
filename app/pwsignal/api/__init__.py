"""The JSON routes: a thin file for each flow."""
