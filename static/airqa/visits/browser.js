// Starts the app, or says that the browser is too old for it. This file alone is plain ES5, so that any browser runs it.
// The list holds the newest things that the app uses. Where they are there, so is all of its syntax.

(function () {
  function say(id) {
    var notice = document.getElementById(id);
    notice.textContent = notice.getAttribute("data-text");
    notice.hidden = false;
  }

  var needed = [
    window.AbortSignal && AbortSignal.timeout, // Safari 16, Chrome 103
    Array.prototype.findLast, // Firefox 104
    Object.hasOwn,
    window.structuredClone,
    window.HTMLDialogElement,
    window.BroadcastChannel,
    window.BigInt,
  ];
  if (!needed.every(Boolean)) {
    say("too-old");
    document.getElementById("queue-link").hidden = document.getElementById("log-out").hidden = true;
    return;
  }
  var app = document.createElement("script");
  app.type = "module";
  app.src = document.currentScript.getAttribute("data-app");
  app.onerror = function () {
    say("not-loaded");
  };
  document.head.appendChild(app);
})();
