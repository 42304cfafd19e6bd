"""Who is who, and what stress each unit went through."""
