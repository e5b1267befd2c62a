"""This folder turns a routed circuit into gdsfactory components, with one cell for each distinct device."""
