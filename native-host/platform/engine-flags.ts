/**
 * Node's flags for the engine, which size its heap. A small young generation frees network buffers promptly, and
 * starting at that size spares the start its collections. The old one has room for a short download without any.
 */
export const ENGINE_FLAGS = ['--min-semi-space-size=4', '--max-semi-space-size=4', '--initial-old-space-size=40'];
