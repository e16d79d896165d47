// Shows the drawing that data.py wrote into the page, with three.js.
(() => {
  "use strict";
  const view = document.querySelector(".view");
  const stage = view.querySelector(".stage");
  const drawing = JSON.parse(view.querySelector("script").textContent);
  const ARRAYS = { float32: Float32Array, int16: Int16Array, uint16: Uint16Array, uint32: Uint32Array };
  const UP = new THREE.Vector3(0, 0, 1);
  const REST = 1; // s for which the last pose is shown before the motion repeats
  const STEEPEST = 0.05; // rad that the camera stays away from straight above or below
  const DEEPEST = 0.3; // how much darker the lowest points of a cloud are than the highest
  const PIXELS = 560; // the height of a view in which lines have their stated width

  const unpack = ([type, text]) => new ARRAYS[type](Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  const vector = (values, at = 0) => new THREE.Vector3().fromArray(values, at);

  // The camera, which keeps z up. Without WebGL the first line throws, and the stage keeps its notice.
  const renderer = new THREE.WebGLRenderer({ antialias: true, alpha: true });
  stage.replaceChildren(renderer.domElement);
  const distance = vector(drawing.camera.eye).distanceTo(vector(drawing.camera.centre));
  const camera = new THREE.PerspectiveCamera(drawing.camera.fieldOfView, 1, distance / 50, distance * 200);
  camera.up.copy(UP);
  camera.position.fromArray(drawing.camera.eye);
  const controls = new THREE.TrackballControls(camera, renderer.domElement);
  Object.assign(controls, { staticMoving: true, rotateSpeed: 3, panSpeed: 0.4, noZoom: true });
  controls.target.fromArray(drawing.camera.centre);
  stage.addEventListener("pointerdown", () => (controls.noZoom = false));
  stage.addEventListener("pointerleave", () => (controls.noZoom = true)); // the wheel scrolls the page again

  // The scene moves past a camera that travels, so that the reader's own turning and zooming stay as they are.
  const scene = new THREE.Scene();
  const world = new THREE.Group();
  const sky = new THREE.HemisphereLight(0xffffff, 0x60656b, 0.75);
  const lamp = new THREE.DirectionalLight(0xffffff, 0.45);
  sky.position.copy(UP);
  scene.add(world, sky, lamp);
  const travel = unpack(drawing.camera.travel);
  const carriers = [];
  for (const { parent, position, rotation, scale } of drawing.carriers) {
    const group = new THREE.Group();
    (carriers[parent]?.group ?? world).add(group);
    carriers.push({ group, position: unpack(position), rotation: unpack(rotation), scale: unpack(scale) });
  }

  const geometry = (points) =>
    new THREE.BufferGeometry().setAttribute("position", new THREE.BufferAttribute(points, 3));
  const meshes = drawing.meshes.map(({ vertices, faces }) => {
    const [points, corners] = [geometry(unpack(vertices)), unpack(faces)];
    return corners.length ? points.setIndex(new THREE.BufferAttribute(corners, 1)) : points;
  });
  const cylinder = (sides) => new THREE.CylinderGeometry(0.5, 0.5, 1, sides).rotateX(Math.PI / 2);
  const UNIT_SOLIDS = { box: new THREE.BoxGeometry(), sphere: new THREE.SphereGeometry(0.5), cylinder: cylinder(32) };

  function instances(shape, material, matrices) {
    const all = new THREE.InstancedMesh(shape, material, matrices.length / 16);
    all.instanceMatrix.set(matrices);
    return all;
  }

  function solids({ kind, mesh, colour: color, opacity, transforms }) {
    const clear = opacity < 1;
    const material = new THREE.MeshPhongMaterial({ color, opacity, transparent: clear, depthWrite: !clear });
    // A mesh has no normals, and its placement may mirror it.
    Object.assign(material, kind === "mesh" ? { flatShading: true, side: THREE.DoubleSide } : {});
    material.color.lerp(new THREE.Color(0xffffff), 0.08); // so that black parts show their form
    return instances(meshes[mesh] ?? UNIT_SOLIDS[kind], material, unpack(transforms));
  }

  // Points take no light, so a cloud shows its form by being darker where it is lower.
  function cloud({ mesh, colour: color, dot, transforms }) {
    const size = dot / Math.tan(THREE.MathUtils.degToRad(camera.fov / 2));
    const points = new THREE.Points(meshes[mesh], new THREE.PointsMaterial({ color, size, vertexColors: true }));
    points.applyMatrix4(new THREE.Matrix4().fromArray(unpack(transforms)));
    const { array, count } = meshes[mesh].attributes.position;
    const heights = Float32Array.from(
      { length: count },
      (_, at) => vector(array, 3 * at).applyMatrix4(points.matrix).z,
    );
    const [low, high] = [Math.min, Math.max].map((extreme) => heights.reduce((a, b) => extreme(a, b)));
    const shades = Float32Array.from(
      array,
      (_, at) => 1 - (DEEPEST * (high - heights[Math.floor(at / 3)])) / (high - low || 1),
    );
    meshes[mesh].setAttribute("color", new THREE.BufferAttribute(shades, 3));
    return points;
  }

  // WebGL's own lines are one pixel wide, so each segment of a wider line is a thin rod.
  function lines({ segments, width, onTop, colour: color }) {
    const ends = unpack(segments);
    const style = { color, depthTest: !onTop, transparent: onTop };
    let made = new THREE.LineSegments(geometry(ends), new THREE.LineBasicMaterial(style));
    if (width > 1) {
      const thickness = (width * 2 * distance * Math.tan(THREE.MathUtils.degToRad(camera.fov / 2))) / PIXELS;
      const [matrices, rod] = [new Float32Array((ends.length / 6) * 16), new THREE.Object3D()];
      for (let index = 0; index < ends.length / 6; index++) {
        const [start, end] = [vector(ends, 6 * index), vector(ends, 6 * index + 3)];
        rod.position.lerpVectors(start, end, 0.5);
        rod.scale.set(thickness, thickness, start.distanceTo(end) + thickness / 2);
        rod.quaternion.setFromUnitVectors(UP, end.sub(start).normalize());
        rod.updateMatrix();
        rod.matrix.toArray(matrices, 16 * index);
      }
      made = instances(cylinder(6), new THREE.MeshBasicMaterial(style), matrices);
    }
    made.renderOrder = onTop ? 1 : 0;
    return made;
  }

  const texts = [];
  function text({ text: words, colour, position, above }) {
    const [anchor, element] = [new THREE.Object3D(), document.createElement("span")];
    anchor.position.fromArray(position);
    element.textContent = words;
    element.style.color = colour;
    stage.append(element);
    texts.push({ anchor, element, above });
    return anchor;
  }

  const objects = drawing.items.map((item) => {
    const object = ({ cloud, lines, text }[item.kind] ?? solids)(item);
    (carriers[item.carrier]?.group ?? world).add(object);
    return object;
  });

  function pose(time) {
    const last = Math.max(Math.ceil(drawing.duration / drawing.interval - 1e-6), 1);
    const before = Math.min(Math.floor(time / drawing.interval + 1e-6), last - 1);
    const [since, until] = [before * drawing.interval, Math.min((before + 1) * drawing.interval, drawing.duration)];
    const share = until > since ? Math.max((time - since) / (until - since), 0) : 0;
    // Where a channel holds the two keyframes around this time. One that never changes has a single keyframe.
    const around = (channel, width) => (channel.length > width ? [before * width, (before + 1) * width] : [0, 0]);
    const between = (channel) =>
      new THREE.Vector3().lerpVectors(...around(channel, 3).map((at) => vector(channel, at)), share);
    world.position.copy(between(travel)).negate();
    for (const { group, position, rotation, scale } of carriers) {
      const turns = around(rotation, 4).map((at) => new THREE.Quaternion().fromArray(rotation, at).normalize());
      const scales = around(scale, 1).map((at) => scale[at]);
      group.position.copy(between(position));
      group.quaternion.slerpQuaternions(...turns, share);
      group.scale.setScalar(THREE.MathUtils.lerp(...scales, share) || 1);
      group.visible = (scales[0] > 0 || share > 0.999) && (scales[1] > 0 || share < 0.001);
    }
  }

  function render() {
    lamp.position
      .copy(camera.position)
      .sub(controls.target)
      .addScaledVector(UP, distance / 2);
    renderer.render(scene, camera);
    for (const { anchor, element, above } of texts) {
      const { x, y, z } = anchor.getWorldPosition(new THREE.Vector3()).addScaledVector(UP, above).project(camera);
      element.hidden = !anchor.visible || z > 1;
      Object.assign(element.style, { left: `${50 + 50 * x}%`, top: `${50 - 50 * y}%` });
    }
  }

  // Nothing is drawn while nothing changes.
  const [button, slider, clock, speed] = view.querySelectorAll(".controls > *");
  let [time, playing, stale, previous] = [0, false, true, 0];

  function seek(to) {
    [time, stale] = [to, true];
    const shown = Math.min(time, drawing.duration);
    pose(shown);
    if (slider) [slider.value, clock.textContent] = [Math.round(1000 * shown), `${shown.toFixed(3)} s`];
  }

  function play(on) {
    [playing, button.textContent] = [on, on ? "Pause" : "Play"];
  }

  function steer() {
    const [position, target] = [camera.position.clone(), controls.target.clone()];
    controls.update();
    const slope = camera.position.clone().sub(controls.target).angleTo(UP);
    if (camera.up.z <= 0 || Math.min(slope, Math.PI - slope) < STEEPEST) camera.position.copy(position);
    camera.up.copy(UP);
    camera.lookAt(controls.target);
    stale ||= position.distanceTo(camera.position) + target.distanceTo(controls.target) > 1e-6 * distance;
  }

  function frame(now) {
    if (playing) {
      const next = time + (speed.value * (now - previous)) / 1000;
      seek(next > drawing.duration + REST * speed.value ? 0 : next);
    }
    steer();
    if (stale) render();
    [stale, previous] = [false, now];
    requestAnimationFrame(frame);
  }

  button?.addEventListener("click", () => play(!playing));
  slider?.addEventListener("input", () => {
    play(false);
    seek(slider.value / 1000);
  });
  view.querySelector(".legend").addEventListener("change", ({ target: { value, checked } }) => {
    objects.forEach((object, index) => drawing.items[index].label === value && (object.visible = checked));
    stale = true;
  });
  new ResizeObserver(() => {
    camera.aspect = stage.clientWidth / stage.clientHeight;
    camera.zoom = Math.min(camera.aspect / drawing.camera.aspect, 1);
    camera.updateProjectionMatrix();
    renderer.setPixelRatio(devicePixelRatio);
    renderer.setSize(stage.clientWidth, stage.clientHeight, false);
    controls.handleResize();
    stale = true;
  }).observe(stage);
  seek(0);
  requestAnimationFrame(frame);
})();
