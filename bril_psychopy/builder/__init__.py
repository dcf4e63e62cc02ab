"""Builder's routine, component and tracker. Every experiment imports these, so they stay light."""
