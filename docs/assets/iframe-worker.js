// A page opened from a file may start no worker, so the search runs in a hidden frame there.
// The theme looks for this file's name, and would otherwise fetch such a shim from the network.
if (location.protocol === "file:") {
  window.Worker = class extends EventTarget {
    constructor(url) {
      super();
      const frame = Object.assign(document.createElement("iframe"), { hidden: true });
      const inside = document.body.appendChild(frame).contentWindow;
      inside.postMessage = (data) => this.dispatchEvent(new MessageEvent("message", { data }));
      this.loaded = new Promise((resolve) => {
        const script = inside.document.createElement("script");
        Object.assign(script, { src: url, onload: () => resolve([inside]) });
        inside.document.head.append(script);
      });
    }

    postMessage(data) {
      this.loaded.then(([inside]) => inside.dispatchEvent(new MessageEvent("message", { data })));
    }
  };
}
