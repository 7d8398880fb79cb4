<?xml version="1.0" encoding="UTF-8"?>
<qgis version="3.22" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="paletted" band="1" opacity="1">
      <colorPalette>
        <paletteEntry value="1" color="#0072b2" alpha="255" label="1 (definitely heterogeneous)" />
      </colorPalette>
    </rasterrenderer>
  </pipe>
</qgis>
