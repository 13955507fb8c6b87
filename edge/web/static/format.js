// Dates, and the few numbers that are the page's own. The gateway words and rounds every event and measure.

export const upperFirst = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** For a chart's axis or a sensor's link, with up to this many decimals. */
export const number = (value, decimals) => value.toLocaleString("en", { maximumFractionDigits: decimals });

/** With the date, since a page may stay open for days. */
export const dateAndTime = (time) =>
  time && new Date(time).toLocaleString([], { day: "numeric", month: "short", hour: "numeric", minute: "2-digit" });

export const longDay = (time) => (time ? new Date(time).toLocaleDateString([], { dateStyle: "full" }) : "Undated");

/** Of a calendar date, which must not shift with the browser's time zone. */
export const shortDay = (date) => new Date(`${date}T12:00`).toLocaleDateString([], { day: "numeric", month: "short" });
