/** How many lines of a Thing's trace are kept, by the runtime and by the sidebar. */
export const LINES_KEPT = 200;
