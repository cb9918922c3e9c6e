// A browser decides what was tapped only after the finger has lifted. If an upload redraws the page in between, or a
// notice that goes away shifts it, the tap is lost or lands on another button. So redrawing waits for the tap to end.

// For a press that ends in no click, such as a long one.
const LONGEST_PRESS = 5000;
const CLICK_FOLLOWS_WITHIN = 1000;

const postponed = new Set();
let [isPressed, timer] = [false, 0];

function release() {
  isPressed = false;
  for (const redraw of postponed) {
    postponed.delete(redraw);
    redraw();
  }
}

function releaseAfter(milliseconds) {
  clearTimeout(timer);
  timer = setTimeout(release, milliseconds);
}

function press() {
  isPressed = true;
  releaseAfter(LONGEST_PRESS);
}

addEventListener("pointerdown", press, true);
addEventListener("pointerup", () => releaseAfter(CLICK_FOLLOWS_WITHIN), true);
for (const end of ["click", "pointercancel"]) addEventListener(end, () => releaseAfter(0), true);

export function betweenTaps(redraw) {
  if (isPressed) postponed.add(redraw);
  else redraw();
}
