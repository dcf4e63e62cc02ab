// Paints a plot's samples on a canvas. As SVG elements they would take several times longer than
// all the rest, and WebGL is missing on remote desktops.

const REACH = 6;

class Dots {
  constructor(stage, plot) {
    Object.assign(this, { plot, clouds: [] });
    this.canvas = stage.appendChild(document.createElement("canvas"));
    this.tip = stage.appendChild(document.createElement("div"));
    this.tip.className = "bril-tip";
    this.tip.hidden = true;
    stage.addEventListener("pointermove", (event) => this.hover(event));
    stage.addEventListener("pointerleave", () => (this.tip.hidden = true));
  }

  set(clouds, onTop) {
    this.canvas.style.zIndex = onTop ? 2 : 0;
    this.clouds = clouds.map((cloud) => {
      const text = atob(cloud.xy);
      const bytes = new Uint8Array(text.length);
      for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
      return { ...cloud, xy: new Float32Array(bytes.buffer) };
    });
  }

  // Calls visit(left, top, cloud, index) for each sample in sight, in pixels of the canvas.
  each(visit) {
    const { xaxis, yaxis } = this.plot._fullLayout;
    const [width, height] = [xaxis._length, yaxis._length];
    const [[left, right], [bottom, top]] = [xaxis.range, yaxis.range];
    for (const cloud of this.clouds) {
      const { xy, origin } = cloud;
      for (let i = 0; i < xy.length; i += 2) {
        const x = ((origin[0] + xy[i] - left) / (right - left)) * width;
        const y = ((origin[1] + xy[i + 1] - top) / (bottom - top)) * height;
        if (x >= 0 && x <= width && y >= 0 && y <= height) visit(x, y, cloud, i);
      }
    }
  }

  paint() {
    const { canvas } = this;
    const { xaxis, yaxis } = this.plot._fullLayout ?? {};
    if (!xaxis?._length) return;
    const box = { left: xaxis._offset, top: yaxis._offset, width: xaxis._length, height: yaxis._length };
    for (const [side, pixels] of Object.entries(box)) canvas.style[side] = `${pixels}px`;
    canvas.width = box.width * devicePixelRatio;
    canvas.height = box.height * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    let [current, count] = [null, 0];
    this.each((x, y, cloud) => {
      if (cloud !== current) Object.assign(pen, { fillStyle: cloud.color, globalAlpha: cloud.opacity });
      [current, count] = [cloud, count + 1];
      pen.beginPath();
      pen.arc(x, y, cloud.size / 2, 0, 2 * Math.PI);
      pen.fill();
    });
    canvas.dataset.dots = count;
  }

  hover(event) {
    const { tip, canvas } = this;
    tip.hidden = true;
    // Plotly's own label, on a marker, comes first.
    if (event.buttons || !this.plot._fullLayout || this.plot.querySelector(".hovertext")) return;
    const corner = canvas.getBoundingClientRect();
    let best = { distance: REACH };
    this.each((x, y, cloud, i) => {
      const distance = Math.hypot(corner.left + x - event.clientX, corner.top + y - event.clientY);
      if (distance < best.distance) best = { distance, x, y, cloud, i };
    });
    const { x, y, cloud, i } = best;
    if (!cloud) return;
    const position = [0, 1].map((axis) => Number((cloud.origin[axis] + cloud.xy[i + axis]).toPrecision(5)));
    tip.textContent = `${cloud.name}\n${position.join(", ")}`.trim();
    tip.style.left = `${canvas.offsetLeft + x}px`;
    tip.style.top = `${canvas.offsetTop + y}px`;
    tip.style.translate = `${x > corner.width / 2 ? "calc(-100% - 8px)" : "8px"} -50%`;
    tip.hidden = false;
  }
}
