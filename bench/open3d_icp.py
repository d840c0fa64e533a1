"""The peer of bench_alignment. Arguments: both clouds as raw doubles, and the starting yaw in degrees, x and y."""

import importlib
import sys
import time

import numpy as np


def main() -> None:
    open3d = importlib.import_module("open3d")  # has no type information
    registration = open3d.pipelines.registration
    scan, simulated = (np.fromfile(name).reshape(-1, 3) for name in sys.argv[1:3])
    yaw = np.radians(float(sys.argv[3]))
    start = np.eye(4)
    start[:2, :2] = [[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]]
    start[:3, 3] = [float(sys.argv[4]), float(sys.argv[5]), simulated[:, 2].mean() - scan[:, 2].mean()]
    source, target = (open3d.geometry.PointCloud(open3d.utility.Vector3dVector(xyz)) for xyz in (scan, simulated))

    began = time.perf_counter()
    target.estimate_normals(open3d.geometry.KDTreeSearchParamKNN(12))
    method = registration.TransformationEstimationPointToPlane()
    pose = registration.registration_icp(source, target, 20.0, start, method).transformation
    seconds = time.perf_counter() - began

    # Where the point of the scan's surface above its origin lands, so that tilt has no lever on the shift.
    landed = (pose @ [0, 0, scan[:, 2].mean(), 1])[:2]
    print(seconds, np.degrees(np.arctan2(pose[0, 1], pose[0, 0])), *(-pose[:2, :2].T @ landed))


if __name__ == "__main__":
    main()
