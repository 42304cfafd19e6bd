"""Released PDFs to mail and folders."""
