// A lit 3D view, drawn only when something has changed.
import { useEffect, useRef, useState } from "preact/hooks";
import {
  AmbientLight,
  BufferAttribute,
  BufferGeometry,
  CanvasTexture,
  DirectionalLight,
  DoubleSide,
  Mesh,
  MeshPhongMaterial,
  PerspectiveCamera,
  Scene,
  SRGBColorSpace,
  WebGLRenderer,
} from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import { length, short } from "../format";
import type { Raster } from "../protocol";
import { clamp, type Colouring, paint } from "../raster";
import { Empty, useSize } from "./widgets";

const mostVertices = 384; // along a side
const extentOf = ({ nx, ny, dx, dy }: Raster) => Math.max(nx * dx, ny * dy);

/** The longer side is 1, and so is the range of the colours. Unmeasured points leave holes. */
function meshOf(raster: Raster, [low, high]: Colouring["range"], relief: number): BufferGeometry {
  const { nx, ny, dx, dy, z, base } = raster;
  const [columns, rows] = [Math.min(nx, mostVertices), Math.min(ny, mostVertices)];
  const positions = new Float32Array(3 * columns * rows);
  const places = new Float32Array(2 * columns * rows);
  const measured: boolean[] = [];
  const corners: number[] = [];
  for (let i = 0; i < columns * rows; i++) {
    const [u, v] = [(i % columns) / (columns - 1), Math.floor(i / columns) / (rows - 1)];
    const level = (base + z[Math.round(v * (ny - 1)) * nx + Math.round(u * (nx - 1))]! - low) / (high - low);
    const across = [((u - 0.5) * nx * dx) / extentOf(raster), ((v - 0.5) * ny * dy) / extentOf(raster)];
    positions.set([...across, relief * (clamp(level || 0, -2, 3) - 0.5)], 3 * i);
    places.set([u, v], 2 * i);
    measured.push(!Number.isNaN(level));
    const [a, b, c] = [i - columns - 1, i - columns, i - 1];
    if (u > 0 && measured[a] && measured[b] && measured[c] && measured[i]) corners.push(a, b, i, a, i, c);
  }
  const geometry = new BufferGeometry().setIndex(corners);
  geometry
    .setAttribute("position", new BufferAttribute(positions, 3))
    .setAttribute("uv", new BufferAttribute(places, 2));
  geometry.computeVertexNormals();
  return geometry;
}

function makeStage(canvas: HTMLCanvasElement) {
  const renderer = new WebGLRenderer({ canvas, alpha: true, antialias: true });
  renderer.setPixelRatio(devicePixelRatio);
  const camera = new PerspectiveCamera(30, 1, 0.01, 20);
  camera.up.set(0, 0, 1);
  camera.position.set(-0.62, -1.4, 1.12);
  const light = new DirectionalLight(0xffffff, 3);
  light.position.set(-1, 0.3, 0.8);
  const mesh = new Mesh(new BufferGeometry(), new MeshPhongMaterial({ shininess: 25, side: DoubleSide }));
  const scene = new Scene().add(new AmbientLight(0xffffff, 0.9), light, mesh);
  const controls = new OrbitControls(camera, canvas);
  controls.target.set(0, 0, -0.09);
  controls.update();
  let frame = 0;
  const draw = () => {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(() => renderer.render(scene, camera));
  };
  controls.addEventListener("change", draw);
  const dispose = () => {
    cancelAnimationFrame(frame);
    controls.dispose();
    renderer.dispose();
    renderer.forceContextLoss();
  };
  return { renderer, camera, mesh, controls, draw, dispose };
}

export function Relief({
  raster,
  colouring,
  hasSpacing = true,
}: {
  raster: Raster;
  colouring: Colouring;
  hasSpacing?: boolean;
}) {
  const { ref, width, height } = useSize();
  const canvas = useRef<HTMLCanvasElement>(null);
  const [stage, setStage] = useState<ReturnType<typeof makeStage> | "unavailable">();
  const [relief, setRelief] = useState(0.08);
  const ready = typeof stage === "object" ? stage : undefined;
  const [low, high] = colouring.range;

  useEffect(() => {
    try {
      const made = makeStage(canvas.current!);
      setStage(made);
      return made.dispose;
    } catch {
      setStage("unavailable");
    }
  }, []);

  useEffect(() => {
    if (!ready) return;
    const texture = Object.assign(new CanvasTexture(paint(raster, colouring, false)), { colorSpace: SRGBColorSpace });
    const geometry = (ready.mesh.geometry = meshOf(raster, colouring.range, relief));
    Object.assign(ready.mesh.material, { map: texture, needsUpdate: true });
    ready.draw();
    return () => {
      texture.dispose();
      geometry.dispose();
    };
  }, [ready, raster, low, high, relief]);

  useEffect(() => {
    if (!ready || height === 0) return;
    ready.renderer.setSize(width, height, false);
    Object.assign(ready.camera, {
      aspect: width / height,
      zoom: Math.min(1, width / height / 1.7),
    }).updateProjectionMatrix();
    ready.draw();
  }, [ready, width, height]);

  const onKeyDown = (event: KeyboardEvent) => {
    const moves: Record<string, [turn: number, lift: number, farther: number]> = {
      ArrowLeft: [0.15, 0, 1],
      ArrowRight: [-0.15, 0, 1],
      ArrowUp: [0, -0.15, 1],
      ArrowDown: [0, 0.15, 1],
      "+": [0, 0, 0.85],
      "-": [0, 0, 1 / 0.85],
    };
    const move = moves[event.key];
    if (!ready || !move || event.ctrlKey) return;
    event.preventDefault();
    const { position, up } = ready.camera;
    const distance = position.length();
    position
      .applyAxisAngle(up, move[0])
      .addScaledVector(up, move[1] * distance)
      .setLength(move[2] * distance);
    ready.controls.update();
  };

  const size = `${length(raster.nx * raster.dx)} × ${length(raster.ny * raster.dy)}`;
  return (
    <div class="relief" ref={ref}>
      {stage === "unavailable" ? (
        <Empty title="No 3D view">This browser has WebGL turned off.</Empty>
      ) : (
        <>
          <canvas
            ref={canvas}
            tabindex={0}
            role="application"
            aria-label="3D view; arrow keys turn it"
            onKeyDown={onKeyDown}
          />
          <label>
            {hasSpacing && `${size}, heights × ${short((relief * extentOf(raster)) / (high - low), 2)}`}
            <input
              type="range"
              aria-label="Height scale"
              min={0.01}
              max={0.3}
              step={0.01}
              value={relief}
              onInput={(e) => setRelief(e.currentTarget.valueAsNumber)}
            />
          </label>
        </>
      )}
    </div>
  );
}
