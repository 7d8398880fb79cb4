<?xml version="1.0" encoding="UTF-8"?>
<qgis version="3.22" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="paletted" band="1" opacity="1">
      <colorPalette>
        <paletteEntry value="1" color="#0072b2" alpha="255" label="R10" />
        <paletteEntry value="2" color="#e69f00" alpha="255" label="R2" />
      </colorPalette>
    </rasterrenderer>
  </pipe>
</qgis>
