// Links to the rest of AirQA need the server. Without it the browser would put its own error page in the app's place.

import { ask } from "./dom.js";
import { _, urls } from "./setup.js";
import { askSession } from "./sync.js";

export async function leaveIfReachable(event) {
  const anchor = event.target.closest("a[href]");
  const leaves = anchor?.protocol === location.protocol && anchor.host === location.host && anchor.pathname !== urls.home;
  if (!leaves || anchor.target || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  try {
    await askSession();
    location.assign(anchor.href);
  } catch {
    const text = _("That page is on the server, which cannot be reached. Try again when you have signal; you can go on recording here.");
    ask(_("This needs a connection"), [text], [[_("Close")]]);
  }
}
