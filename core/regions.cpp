#include "core/regions.hpp"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "core/arithmetic.hpp"

namespace asperity {
namespace {

Grid with_spacing(Grid grid) {
  if (!(grid.dx_um > 0)) grid.dx_um = 1;
  if (!(grid.dy_um > 0)) grid.dy_um = 1;
  return grid;
}

cv::Mat image_of(const Grid& grid, Marked& set) {
  return {static_cast<int>(grid.ny), static_cast<int>(grid.nx), CV_8U, set.data()};
}

}  // namespace

Marked within_polygon(const Grid& grid, std::span<const Point> corners) {
  const Grid spaced = with_spacing(grid);
  std::vector<cv::Point2f> polygon;
  for (const Point& corner : corners) {
    polygon.emplace_back(static_cast<float>((corner.x_um - spaced.x0_um) / spaced.dx_um),
                         static_cast<float>((corner.y_um - spaced.y0_um) / spaced.dy_um));
  }
  Marked set(grid.size());
  // fillPoly would also take the points that the border only grazes.
  for (std::size_t i = 0; i < set.size() && !polygon.empty(); ++i) {
    const std::size_t row = i / grid.nx;
    set[i] =
        cv::pointPolygonTest(polygon, {static_cast<float>(i % grid.nx), static_cast<float>(row)}, false) >= 0 ? 1 : 0;
  }
  return set;
}

Marked grown(const Grid& grid, Marked set, double reach_um) {
  const Grid spaced = with_spacing(grid);
  const auto half_x = static_cast<int>(index_within(reach_um / spaced.dx_um, grid.nx));
  const auto half_y = static_cast<int>(index_within(reach_um / spaced.dy_um, grid.ny));
  cv::Mat disk(2 * half_y + 1, 2 * half_x + 1, CV_8U);
  for (int iy = -half_y; iy <= half_y; ++iy) {
    for (int ix = -half_x; ix <= half_x; ++ix) {
      disk.at<std::uint8_t>(iy + half_y, ix + half_x) =
          std::hypot(ix * spaced.dx_um, iy * spaced.dy_um) <= reach_um ? 1 : 0;
    }
  }
  const cv::Mat image = image_of(grid, set);
  cv::dilate(image, image, disk);
  return set;
}

Islands islands_of(const Grid& grid, Marked set) {
  const Grid spaced = with_spacing(grid);
  const auto at = [&](double ix, double iy) {
    return Point{spaced.x0_um + ix * spaced.dx_um, spaced.y0_um + iy * spaced.dy_um};
  };
  const cv::Mat image = image_of(grid, set);
  Islands islands{.labels = std::vector<int>(set.size())};
  const cv::Mat labels(image.size(), CV_32S, islands.labels.data());
  cv::Mat boxes;
  cv::Mat centres;
  // Wu's method numbers the islands row by row.
  const int count = cv::connectedComponentsWithStats(image, labels, boxes, centres, 8, CV_32S, cv::CCL_WU);
  for (int label = 1; label < count; ++label) {
    const int* const box = boxes.ptr<int>(label);
    const Point low = at(box[cv::CC_STAT_LEFT], box[cv::CC_STAT_TOP]);
    const Point high =
        at(box[cv::CC_STAT_LEFT] + box[cv::CC_STAT_WIDTH] - 1, box[cv::CC_STAT_TOP] + box[cv::CC_STAT_HEIGHT] - 1);
    islands.list.push_back({static_cast<std::size_t>(box[cv::CC_STAT_AREA]),
                            {low.x_um, high.x_um, low.y_um, high.y_um},
                            at(centres.at<double>(label, 0), centres.at<double>(label, 1))});
  }
  std::vector<std::vector<cv::Point>> borders;
  std::vector<cv::Vec4i> relations;
  cv::findContours(image, borders, relations, cv::RETR_CCOMP, cv::CHAIN_APPROX_SIMPLE);
  for (std::size_t i = 0; i < borders.size(); ++i) {
    const bool is_hole = relations[i][3] >= 0;
    if (is_hole) continue;
    Island& island = islands.list[static_cast<std::size_t>(labels.at<int>(borders[i][0]) - 1)];
    for (const cv::Point& corner : borders[i]) island.outline.push_back(at(corner.x, corner.y));
  }
  return islands;
}

}  // namespace asperity
