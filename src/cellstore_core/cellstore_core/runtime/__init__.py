"""What a long-running Python process needs: optional libraries, progress bars and control of memory."""
