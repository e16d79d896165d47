"""Reports: one HTML file that opens offline, with its charts as inline SVG."""
